/** A link that was found on a page. */
export interface Link {
  /** Absolute, with its fragment. */
  url: string;
  /** All the text inside the link's element. */
  text: string;
  /** Whether its `rel` has `nofollow`. */
  nofollow: boolean;
}

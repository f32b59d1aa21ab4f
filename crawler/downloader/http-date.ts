/** Milliseconds since the epoch of a date in any of HTTP's three forms, which are all in GMT. */
export function parseHttpDate(text: string | undefined): number | undefined {
  // `Date.parse` alone would take "0" for the year 2000.
  if (text === undefined || !/\d:\d\d:\d\d/.test(text)) return undefined;
  const time = Date.parse(/(?:GMT|UTC?|Z|[+-]\d\d:?\d\d)$/i.test(text) ? text : `${text} GMT`);
  return Number.isNaN(time) ? undefined : time;
}

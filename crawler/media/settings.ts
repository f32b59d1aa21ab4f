import { type SettingTable, setting } from '../settings/kinds.js';

export interface MediaSettings {
  /** A folder, or `s3://bucket/prefix`. */
  FILES_STORE: string | null;
  FILES_URLS_FIELD: string;
  FILES_RESULT_FIELD: string;
  /** Days for which a stored file is not fetched again. */
  FILES_EXPIRES: number;
  FILES_STORE_S3_ACL: string | null;

  IMAGES_STORE: string | null;
  IMAGES_URLS_FIELD: string;
  IMAGES_RESULT_FIELD: string;
  IMAGES_EXPIRES: number;
  IMAGES_STORE_S3_ACL: string | null;
  /** By name, the width and height that each thumbnail fits in. */
  IMAGES_THUMBS: Readonly<Record<string, readonly number[]>>;
  IMAGES_MIN_WIDTH: number;
  IMAGES_MIN_HEIGHT: number;
  /** A small file can unpack into a huge picture, so a larger one is refused unread. */
  IMAGES_MAX_PIXELS: number;

  MEDIA_ALLOW_REDIRECTS: boolean;
}

const isBox = (size: unknown): boolean =>
  Array.isArray(size) && size.length === 2 && size.every((side) => Number.isInteger(side) && side > 0);

export const MEDIA_SETTINGS: SettingTable<MediaSettings> = {
  FILES_STORE: setting.nullable(setting.string()),
  FILES_URLS_FIELD: setting.string('fileUrls'),
  FILES_RESULT_FIELD: setting.string('files'),
  FILES_EXPIRES: setting.number(90),
  FILES_STORE_S3_ACL: setting.nullable(setting.string()),

  IMAGES_STORE: setting.nullable(setting.string()),
  IMAGES_URLS_FIELD: setting.string('imageUrls'),
  IMAGES_RESULT_FIELD: setting.string('images'),
  IMAGES_EXPIRES: setting.number(90),
  IMAGES_STORE_S3_ACL: setting.nullable(setting.string()),
  IMAGES_THUMBS: {
    default: {},
    expected: 'an object that gives each thumbnail its width and height, as in { small: [50, 50] }',
    read(value) {
      const thumbs = setting.object<MediaSettings['IMAGES_THUMBS']>({}).read(value);
      return thumbs && Object.values(thumbs).every(isBox) ? thumbs : undefined;
    },
  },
  IMAGES_MIN_WIDTH: setting.integer(0),
  IMAGES_MIN_HEIGHT: setting.integer(0),
  IMAGES_MAX_PIXELS: setting.integer(100_000_000, 1),

  MEDIA_ALLOW_REDIRECTS: setting.boolean(true),
};

import { importOptional } from '../feed-delivery/optional.js';
import { MediaRefused } from './media-pipeline.js';

export interface ImageRules {
  minWidth: number;
  minHeight: number;
  maxPixels: number;
  /** The width and height that each thumbnail fits in. */
  boxes: (readonly number[])[];
}

/** Gives the picture as a JPEG, then its thumbnails. Throws `MediaRefused` for one that breaks the rules. */
export type JpegConverter = (body: Uint8Array, rules: ImageRules) => Promise<Uint8Array[]>;

export async function loadJpegConverter(): Promise<JpegConverter> {
  const { default: sharp } = await importOptional('sharp', () => import('sharp'));
  // No picture is read twice, so a cache would only hold memory.
  sharp.cache(false);

  async function convert(
    body: Uint8Array,
    { minWidth, minHeight, maxPixels, boxes }: ImageRules,
  ): Promise<Uint8Array[]> {
    // Slight damage, which a browser shows too, is let through; a picture that is cut short is not.
    const image = sharp(body, { failOn: 'truncated', limitInputPixels: false });
    const { format, space, autoOrient } = await image.metadata();
    const { width, height } = autoOrient;
    if (width * height > maxPixels) throw new MediaRefused(`at ${width}x${height} it is above IMAGES_MAX_PIXELS`);
    if (width < minWidth || height < minHeight) {
      throw new MediaRefused(`at ${width}x${height} it is below the least size, ${minWidth}x${minHeight}`);
    }
    const jpeg = image.autoOrient().flatten({ background: 'white' }).jpeg();
    const outputs = [format === 'jpeg' && space !== 'cmyk' ? body : await jpeg.clone().toBuffer()];
    for (const [boxWidth, boxHeight] of boxes) {
      outputs.push(
        await jpeg.clone().resize(boxWidth, boxHeight, { fit: 'inside', withoutEnlargement: true }).toBuffer(),
      );
    }
    return outputs;
  }

  return (body, rules) =>
    convert(body, rules).catch((cause) => {
      throw cause instanceof MediaRefused
        ? cause
        : new MediaRefused(`it is no readable image (${cause.message})`, { cause });
    });
}

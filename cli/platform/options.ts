export const DEFAULT_PORT = 8470;
export const DEFAULT_DATA_FOLDER = '.dragline';

export interface ServeOptions {
  host: string;
  port: number;
  data: string;
}

import { keptSecrets } from '../../embedded/data-folder.js';
import type { Config } from './config.js';

/** The secret key and the old ones, from the variables, or else from the data folder. */
export function secretKeysOf(config: Config, folder: string): [secretKey: string, oldKeys: string[]] {
  if (config.secretKey) return [config.secretKey, config.oldSecretKeys];
  const { secretKey, oldSecretKeys = [] } = keptSecrets(folder);
  return [secretKey, [...oldSecretKeys, ...config.oldSecretKeys]];
}

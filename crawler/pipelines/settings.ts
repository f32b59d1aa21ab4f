import { type SettingTable, setting } from '../settings/kinds.js';

export interface ItemSettings {
  /** Writes a field that is undefined, as from a selector that found nothing, as null. Otherwise it is left out. */
  ITEM_UNDEFINED_AS_NULL: boolean;
}

export const ITEM_SETTINGS: SettingTable<ItemSettings> = {
  ITEM_UNDEFINED_AS_NULL: setting.boolean(false),
};

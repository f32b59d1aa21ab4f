/** Finds the time of day and its zone in a text. */
import { quoted } from './words.js';

export interface Clock {
  time: { hour: number; minute: number; second: number; millisecond: number };
  /** As Luxon names zones. */
  zone: string | undefined;
  /** The text without them. */
  rest: string;
}

const ZONES = new Map(
  `Z +0; UT +0; UTC +0; GMT +0; WET +0; WEST +1; CET +1; MEZ +1; CEST +2; MESZ +2; EET +2; EEST +3; MSK +3; HKT +8; SGT +8; JST +9;
  KST +9; AEST +10; AEDT +11; NZST +12; NZDT +13; EDT -4; EST -5; CDT -5; MDT -6; MST -7; PDT -7; PST -8; AKDT -8; AKST -9; HST -10;
  ET America/New_York; CT America/Chicago; MT America/Denver; PT America/Los_Angeles`
    .split(/;\s*/)
    .map((entry) => entry.replace(/ (?=[+-])/, ' UTC').split(' ') as [string, string]),
);

const HALF = String.raw`[aApP]\.? ?[mM]\b\.?`;
const TIME = new RegExp(
  String.raw`(?<early>[上下]午|午[前後]|오[전후])? ?(?<![\d:+])(?<hour>\d\d?)` +
    String.raw`(?:(?::| ?h ?| ?[時时点시] ?|\.(?=\d\d ?(?:Uhr|${HALF}))|(?<=\bkl\.? \d\d?)\.)(?<minute>\d\d)(?!\d)` +
    String.raw`(?:[:分](?<second>\d\d)(?:[.,](?<fraction>\d+))?)?|(?= ?(?:${HALF}|Uhr|[時时点시]))|(?<=à \d\d?) ?h)` +
    `(?: ?(?<half>${HALF})| ?Uhr)?` +
    String.raw`(?: ?(?:(?:UTC|GMT) ?(?<short>[+-]\d\d?(?::?\d\d)?)|(?<offset>[+-](?:\d\d:?\d\d|(?<=:\d\d:[\d.]+[+-])\d\d))(?![\d:]| ?${HALF})|\(?(?<name>Z|UTC|[A-Z]{1,4}T|MES?Z|MSK)\b))?`,
);

function zoneOf(
  { short, offset = short, name }: Record<string, string | undefined>,
  hasZone: boolean,
): string | undefined {
  if (offset) return `UTC${offset.replace(/(\d)(\d\d)$/, '$1:$2')}`;
  if (!name || ZONES.has(name) || hasZone) return ZONES.get(name ?? '');
  throw new RangeError(
    `${quoted(name)} names no single time zone. Give the site's, as in { timeZone: 'Asia/Kolkata' }.`,
  );
}

export function findClock(text: string, hasZone: boolean): Clock | undefined {
  const match = TIME.exec(text.replace(/\b(?:12 )?noon\b/i, '12:00').replace(/\b(?:12 )?midnight\b/i, '00:00'));
  if (!match) return undefined;
  const groups = { ...match.groups };
  // In `10:00-11:30` the second part is no offset.
  if (!groups.second && /^-\d\d:/.test(groups.offset ?? '') && !/\dT$/.test(match.input.slice(0, match.index)))
    delete groups.offset;
  const { early, half = early, minute = 0, second = 0, fraction = '' } = groups;
  const written = Number(groups.hour);
  const hour = half && written <= 12 ? (written % 12) + (/[pP下後후]/.test(half) ? 12 : 0) : written;
  return {
    time: {
      hour,
      minute: Number(minute),
      second: Number(second),
      millisecond: Number(fraction.padEnd(3, '0').slice(0, 3)),
    },
    zone: zoneOf(groups, hasZone),
    rest: `${match.input.slice(0, match.index)} ${match.input.slice(match.index + match[0].length)}`
      .replace(/ +/g, ' ')
      .trim(),
  };
}

const QUOTED = `(?:"([^"]*)"|'([^']*)')`;
/** A doctype that this does not match is malformed, or names no HTML, and forces quirks mode. */
const DOCTYPE = new RegExp(
  `^<!doctype\\s*html(?:\\s*>|\\s+public\\s*${QUOTED}\\s*(?:>|${QUOTED})|\\s+system\\s*${QUOTED})`,
  'i',
);

/** The standard's public identifiers of quirks mode, as patterns for what follows `-//`. */
const OLD_DTDS = [
  '(?:as//dtd|advasoft ltd//dtd) html 3\\.0 aswedit \\+ extensions',
  'ietf//dtd html(?: 2\\.0(?: strict)?(?: level [12])?| 2\\.1e| 3(?:\\.0|\\.2|\\.2 final)?|(?: strict)?(?: level [0-3])?)',
  'metrius//dtd metrius presentational',
  'microsoft//dtd internet explorer [23]\\.0 (?:html|html strict|tables)',
  'netscape comm\\. corp\\.//dtd (?:strict )?html',
  "o'reilly and associates//dtd html (?:2\\.0|extended (?:relaxed )?1\\.0)",
  'sq//dtd html 2\\.0 hotmetal \\+ extensions',
  'softquad(?: software//dtd hotmetal pro 6\\.0::19990601|//dtd hotmetal pro 4\\.0::19971010)::extensions to html 4\\.0',
  'spyglass//dtd html 2\\.0 extended',
  'sun microsystems corp\\.//dtd hotjava (?:strict )?html',
  'w3c//dtd html (?:3 1995-03-24|3\\.2(?: draft| final|s draft)?|4\\.0 (?:frameset|transitional))',
  'w3c//dtd (?:html experimental (?:19960712|970421)|w3 html)',
  'w3o//dtd w3 html 3\\.0',
  'webtechs//dtd mozilla html(?: 2\\.0)?',
];
const QUIRKY_START = new RegExp(`^(?:-//(?:${OLD_DTDS.join('|')})|\\+//silmaril//dtd html pro v0r11 19970101)//`);
const QUIRKY_WITHOUT_SYSTEM_ID = /^-\/\/w3c\/\/dtd html 4\.01 (?:frameset|transitional)\/\//;
const QUIRKY_PUBLIC_IDS = ['-//w3o//dtd w3 html strict 3.0//en//', '-/w3c/dtd html 4.0 transitional/en', 'html'];
const QUIRKY_SYSTEM_ID = 'http://www.ibm.com/data/dtd/v11/ibmxhtml1-transitional.dtd';

/** Whether a doctype, or the lack of one, puts a page in quirks mode, where a `table` does not end a paragraph. */
export function isQuirksDoctype(doctype: string): boolean {
  const match = DOCTYPE.exec(doctype.toLowerCase());
  if (!match) return true;
  const publicId = match[1] ?? match[2] ?? '';
  const systemId = match.slice(3).find((group) => group !== undefined);
  if (systemId === QUIRKY_SYSTEM_ID || QUIRKY_PUBLIC_IDS.includes(publicId) || QUIRKY_START.test(publicId)) return true;
  return systemId === undefined && QUIRKY_WITHOUT_SYSTEM_ID.test(publicId);
}

const ARCHIVES = '7z 7zip bz2 rar tar tar.gz xz zip';
const IMAGES = 'ai bmp cdr drw dxf eps gif ico jpeg jpg mng pct png ps psp pst svg tif tiff webp';
const AUDIO = 'aac aiff au mid mp3 ogg ra wav wma';
const VIDEO = '3gp asf asx avi flv m4a m4v mov mp4 mpg qt rm swf webm wmv';
const OFFICE = 'doc docb docm docx dotm dotx odg odp ods odt potm potx pps ppt pptm pptx xls xlsm xlsx xltm xltx';
const OTHERS = 'apk bat bin cpl css dmg exe hta iso jar js msi msp pdf py rb rss sh';

/** The endings of links that a `LinkExtractor` leaves out, unless it is given `denyExtensions`. */
export const IGNORED_EXTENSIONS: readonly string[] = [ARCHIVES, IMAGES, AUDIO, VIDEO, OFFICE, OTHERS]
  .join(' ')
  .split(' ');

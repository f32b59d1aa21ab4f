// What the example site says. All of it is made up.

const SAYINGS = [
  ['A thread is only as long as the patience that spun it.', 'patience', 'craft'],
  ['Mend the web before the rain, not during it.', 'planning', 'weather'],
  ['The first line across the gap is the one that counts.', 'beginnings', 'craft'],
  ['Who trails a line may fall without worry.', 'safety', 'planning'],
  ['Dew shows the web that the fly never saw.', 'weather', 'truth'],
  ['Eight legs, and still one step at a time.', 'patience'],
  ['A corner is a home to whoever sees two walls.', 'home', 'truth'],
  ['The wind builds half of every bridge.', 'weather', 'beginnings'],
  ['Tight spokes & a loose spiral: that is the whole secret.', 'craft'],
  ['No one thanks the anchor thread.', 'safety', 'truth'],
  ['Sit still, and let the news come down the line.', 'patience', 'home'],
  ['Yesterday’s web is today’s breakfast.', 'thrift'],
  ['A small hole is cheap until the moth finds it.', 'thrift', 'planning'],
  ['Climb the wall you have, not the one you wanted.', 'truth'],
  ['The broom comes on Saturday; build on Sunday.', 'planning', 'home'],
  ['Every knot was once two loose ends.', 'beginnings', 'craft'],
  ['Silk is light because it leaves out everything else.', 'thrift', 'craft'],
  ['Do not pluck a thread you cannot follow.', 'safety'],
  ['Frost makes lace of honest work.', 'weather', 'craft'],
  ['A café window feeds more than a cathedral.', 'home', 'thrift'],
  ['Start from the middle only once the edges hold.', 'beginnings', 'safety'],
  ['The long way round is how a spiral gets there.', 'patience', 'truth'],
  ['Count the flies at dusk.', 'patience', 'thrift'],
];
const SOURCES = ['The Attic Almanac', 'Notes from the Woodshed', 'Hedgerow Proverbs'];

export const quotes = SAYINGS.map(([text, ...tags], index) => ({
  id: index + 1,
  text,
  source: SOURCES[index % SOURCES.length],
  tags,
}));

const STOCK = {
  food: [
    ['Bramble jam', 4.5],
    ['Oat crackers', 2.2],
    ['Heather honey', 7.9],
    ['Smoked salt', 3.75],
  ],
  garden: [
    ['Hazel trellis', 24],
    ['Jute twine', 3.1],
    ['Copper watering can', 1049.99],
  ],
  tools: [
    ['Folding rule', 8.4],
    ['Brass plumb bob', 15],
    ['Darning needle', 0.95],
  ],
};

export const categories = Object.keys(STOCK);

export const products = Object.entries(STOCK)
  .flatMap(([category, goods]) => goods.map(([name, price]) => ({ category, name, price })))
  .map((product, index) => ({ id: `ID${101 + index}`, ...product, inStock: index % 4 !== 3 }));

export const account = { username: 'demo', password: 'gossamer' };

export const orders = [
  { number: 'A-1001', product: 'Heather honey', quantity: 2 },
  { number: 'A-1002', product: 'Jute twine', quantity: 12 },
];

// The bit that is marked: where it is in any slot, and when something happens to it.
const story = JSON.parse(document.getElementById("data").textContent);
const BIT = /\b([ab]\d+)\b/;
const isBit = (name) => Object.hasOwn(story.born, name);
const userOf = (bit) => "ab".indexOf(bit[0]);
const isKnown = (rx, bit, slot) => story.learned[rx][bit] <= slot;

function placeOf(bit, slot) {
  const [, item, queue, isHeld] = story.trails[bit]?.findLast((it) => it[0] <= slot) ?? [];
  return item ? { item, queue, isHeld } : null;
}

// As the receiver's card has them: cut down to their unknown bits.
function signalsWith(bit, rx, slot) {
  if (isKnown(rx, bit, slot)) return [];
  const heard = story.signals[rx].slice(0, slot + 1).map((it) => it.join("⊕").split("⊕"));
  const unknown = (bits) => bits.filter((it) => !isKnown(rx, it, slot)).join("⊕");
  return heard.filter((it) => it.includes(bit)).map(unknown);
}

// Its place in the list of scenes, or -1.
function nextEvent(bit, after) {
  const mentions = (scene) => scene.told.some((it) => it.split(BIT).includes(bit));
  return story.scenes.findIndex((it, at) => at > after && mentions(it));
}

function whereabouts(bit, slot) {
  const [user, place] = [userOf(bit), placeOf(bit, slot)];
  if (slot < story.born[bit]) return `${bit} arrives in slot ${story.born[bit]}.`;
  const inside = place && place.item !== bit ? `, inside ${place.item}` : "";
  const queued = place
    ? `${place.isHeld ? "held for" : "in"} ${place.queue}${inside}`
    : "in no queue";
  const outcome = story.lost[bit] <= slot ? "is lost" : "is not decoded yet";
  return `${bit} is ${queued}, and ${isKnown(user, bit, slot) ? "is decoded" : outcome}.`;
}

// Numbers and names as a reader would write them, as in core/wording.py.

const isKnown = (value) => value !== null && value !== undefined && !Number.isNaN(value);
const thousands = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${thousands(count)} ${noun}${count === 1 ? "" : "s"}`;

function shorten(text, most) {
  const letters = [...text.replace(/\p{Cc}/gu, " ")];
  return letters.length <= most ? letters.join("") : `${letters.slice(0, Math.max(most - 1, 1)).join("")}…`;
}

function threeDigits(value) {
  if (!isKnown(value)) return "–";
  const size = Math.abs(value);
  const text = size >= 100 && size < 1e7 ? value.toFixed(0) : String(Number(value.toPrecision(3)));
  return text.replaceAll("-", "−");
}

function probability(value) {
  if (!isKnown(value)) return "–";
  if (value >= 0.001) return value.toPrecision(2);
  const [mantissa, exponent] = Math.max(value, 1e-300).toExponential(1).split("e-");
  return `${mantissa}×10⁻${[...exponent].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("")}`;
}

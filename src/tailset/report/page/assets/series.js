// Decoding one series, as packed by series.py.

const shared = JSON.parse(document.getElementById("shared").textContent);

function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// For each target: its days and outcomes, and for each selector its forecasts and tables.
async function unpack(place) {
  const [text, numbers] = document.getElementById(`series-${place}`).textContent.split(".");
  const targets = await inflate(text).json();
  const planes = new Uint8Array(await inflate(numbers).arrayBuffer());
  const count = planes.length / 4;
  let next = 0;
  return targets.map(({ origins, decimals, bases, choices }) => {
    const rows = [];
    for (const base of bases) {
      const row = new Int32Array(origins);
      for (let at = 0, sum = 0; at < origins; at++, next++) {
        const zigzag = planes[next] | planes[next + count] << 8 | planes[next + 2 * count] << 16 | planes[next + 3 * count] << 24;
        sum = (sum + ((zigzag >>> 1) ^ -(zigzag & 1))) | 0;
        row[at] = base < 0 ? sum : sum + rows[base][at];
      }
      rows.push(row);
    }
    const take = (digits) => Array.from(rows.shift(), (whole) => (whole === shared.missing ? NaN : whole / 10 ** digits));
    return {
      decimals,
      days: take(0),
      outcomes: take(decimals),
      choices: choices.map((choice) => ({
        ...choice,
        es: shared.states.map(() => take(decimals)),
        bcbs: take(decimals - 1),
        valueAtRisk: take(decimals),
        breaches: take(0),
        exceptions: take(0),
      })),
    };
  });
}

import { expect, test } from "vitest";
import { bytesOf, textOf } from "../../src/text.js";
import { wireTime } from "../../src/transport/transport.js";
import { rig, synchronised } from "../support/rig.js";

/** When each piece of the echo of 20 characters reaches the host, counted from sending them. */
async function arrivals(options) {
  const port = await synchronised(rig(options).emulator);
  const start = port.clock.now();
  await port.write(bytesOf("0".repeat(20)));
  const pieces = [];
  for (let bytes = await port.read(99); bytes.length > 0; bytes = await port.read(99)) {
    pieces.push({ at: port.clock.now() - start, count: bytes.length });
  }
  return pieces;
}

test("the latency timer gathers characters, and the lag delays each piece alike", async () => {
  const prompt = await arrivals({ delay: 0 });
  expect(prompt).toHaveLength(20);
  const gathered = await arrivals({ delay: 16 });
  expect(gathered.map(({ count }) => count)).toEqual([11, 9]);
  expect(gathered[0].at).toBeCloseTo(prompt[0].at + 16);
  expect(gathered[1].at - gathered[0].at).toBeCloseTo(wireTime(11, 7200), 0);
  const later = (pieces) => pieces.map(({ at, count }) => ({ at: expect.closeTo(at + 25), count }));
  expect(await arrivals({ delay: 0, lag: 25 })).toEqual(later(prompt));
  expect(await arrivals({ delay: 16, lag: 25 })).toEqual(later(gathered));
});

test.each([1, 20])("in real time, %i at once give the whole echo, and never before their delay", async (count) => {
  const text = "0123456789".repeat(3);
  const echoOf = async () => {
    const port = rig({ realTime: true, delay: 0, lag: 10 }).emulator.open();
    for (const character of "UU") await port.write(bytesOf(character)).then(() => port.read(5000));
    const start = port.clock.now();
    await port.write(bytesOf(text));
    let heard = "";
    while (heard.length < text.length) {
      const bytes = await port.read(5000);
      expect(bytes.length).toBeGreaterThan(0);
      heard += textOf(bytes);
      expect(port.clock.now() - start).toBeGreaterThan(wireTime(heard.length, 7200) + 10);
    }
    await port.close();
    return heard;
  };
  expect(await Promise.all(Array.from({ length: count }, echoOf))).toEqual(Array(count).fill(text));
});

import { ChipError } from "../../errors.js";
import type { CheckResult } from "../../flash/proof/verify.js";
import { chipName, sectorsWith } from "../../flash/wording.js";
import { named } from "../../text.js";
import { CONNECTION_OPTIONS } from "../arguments/shared-options.js";
import type { Command, Run } from "../command.js";
import { verdictTable } from "../describe.js";
import { runOnChip } from "../outcome.js";

function failureOf({ sectors }: CheckResult, chip: string): ChipError | undefined {
  const used = sectorsWith("failed", sectors);
  const unknown = sectorsWith("unverifiable", sectors);
  if (used.length > 0) return new ChipError("not-blank", `There is data in ${named("sector", used)} of ${chip}.`);
  if (unknown.length === 0) return undefined;
  return new ChipError("unverifiable", `${named("Sector", unknown)} of ${chip} cannot be checked.`);
}

const run: Run = (context) =>
  runOnChip(context, async (session) => {
    const result = await session.blankCheck();
    const { info, device } = session;
    return {
      data: { ...info, blank: result.passed, sectors: result.sectors },
      details: verdictTable(result.sectors, device),
      text: `Blank: ${chipName(info)} has nothing below its loader.`,
      failure: failureOf(result, chipName(info)),
    };
  });

export const command: Command = {
  usage: "blank-check",
  summary: "Check that flash below the loader is erased",
  options: CONNECTION_OPTIONS,
  examples: [["blank-check -p COM3", "Exit code 0 only if it is"]],
  run,
};

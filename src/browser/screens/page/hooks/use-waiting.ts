import { useEffect, useState } from "preact/hooks";
import { BrowserKeepStore } from "../../../keep-store.js";
import type { Waiting } from "../../../tasks/messages.js";
import { allWaiting } from "../../../tasks/waiting.js";
import { askProcess } from "../ask-process.js";
import { EMULATOR_PORT, hasLocalProcess, type PagePort, type Setup } from "../setup.js";

function waitingFor(port: PagePort | undefined, { devices }: Setup): Promise<Waiting[]> {
  if (hasLocalProcess && port !== EMULATOR_PORT) return askProcess("waiting", { port: port?.value ?? "" });
  const keepStore = new BrowserKeepStore({ port: port?.value ?? "", emulated: port === EMULATOR_PORT });
  return allWaiting(Object.values(devices), keepStore);
}

/** What interrupted flashes have saved, looked up again after each task. */
export function useWaiting(port: PagePort | undefined, setup: Setup, isBusy: boolean): readonly Waiting[] {
  const [waiting, setWaiting] = useState<readonly Waiting[]>([]);
  useEffect(() => {
    let isCurrent = true;
    // A store that cannot be read is reported by the flash that needs it.
    if (!isBusy)
      void waitingFor(port, setup)
        .catch(() => [])
        .then((found) => isCurrent && setWaiting(found));
    return () => {
      isCurrent = false;
    };
  }, [port, setup, isBusy]);
  return waiting;
}

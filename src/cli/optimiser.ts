import { setFlagsFromString } from "node:v8";

/**
 * For a process that serves one real port. It mostly waits, so optimised code would gain it nothing, while the
 * compiler's threads take a core for milliseconds at a time, and the wire stops whenever they keep a reply waiting.
 */
export function stopOptimising(): void {
  setFlagsFromString("--no-opt");
  setFlagsFromString("--no-maglev");
}

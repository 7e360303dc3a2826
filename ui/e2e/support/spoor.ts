import { execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

export interface Spoor {
  host: string;
  url: string;
  /** Runs "spoor demo --history-only" against it. */
  demo: () => Promise<unknown>;
  stop: () => Promise<void>;
}

export const randomHost = () => `127.${randomInt(1, 250)}.${randomInt(256)}.${randomInt(1, 250)}`;

/** Starts the binary on a loopback address of its own, with an empty data folder. */
export async function startSpoor(variables: Record<string, string> = {}): Promise<Spoor> {
  const binary = process.env.SPOOR_BINARY;
  if (!binary) throw new Error('Set SPOOR_BINARY to the built binary, or run "make test-ui".');
  const host = variables.SPOOR_HOST ?? randomHost();
  const folder = mkdtempSync(join(tmpdir(), "spoor-ui-"));
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("SPOOR_"));
  const env = {
    ...Object.fromEntries(inherited),
    SPOOR_HOST: host,
    SPOOR_DATA_DIR: join(folder, "data"),
    ...variables,
  };

  const server = spawn(binary, { env });
  const ended = once(server, "exit");
  let output = "";
  await new Promise((ready, fail) => {
    for (const stream of [server.stdout, server.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        if (output.includes(" is ready.")) ready(undefined);
      });
    }
    ended.then(() => fail(new Error(`spoor ended while starting:\n${output}`)), fail);
  });
  return {
    host,
    url: `http://${host}:8088/`,
    demo: () => promisify(execFile)(binary, ["demo", "--history-only"], { env }),
    stop: async () => {
      server.kill();
      await ended;
      rmSync(folder, { recursive: true });
    },
  };
}

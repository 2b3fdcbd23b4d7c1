import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { Matrix, type RealDType, Vector } from "../../mod.ts";
import { providePython } from "../../tools/python.ts";
import { levelVariables } from "./level.ts";

export type Arrays = Record<string, Vector<RealDType> | Matrix<RealDType>>;

/** One Python process, which holds the arrays and times statements on them. */
export class NumPy implements AsyncDisposable {
  readonly #folder = Deno.makeTempDirSync();
  readonly #process: Deno.ChildProcess;
  readonly #requests: WritableStreamDefaultWriter<Uint8Array>;
  readonly #replies: AsyncIterator<string>;

  constructor(threads: number, python: string = providePython()) {
    const { OPENBLAS_CORETYPE: _kernel, OPENBLAS_L2_SIZE: _cache, ...env } = Deno.env.toObject();
    this.#process = new Deno.Command(python, {
      args: [`${import.meta.dirname}/numpy_peer.py`],
      clearEnv: true,
      env: {
        ...env,
        ...levelVariables(),
        OPENBLAS_NUM_THREADS: String(threads),
        MKL_NUM_THREADS: String(threads),
      },
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    this.#requests = this.#process.stdin.getWriter();
    this.#replies = createInterface({ input: Readable.from(this.#process.stdout) })
      [Symbol.asyncIterator]();
  }

  describe(): Promise<string> {
    return this.#ask({});
  }

  /** `order` is the layout that the peer gets: "C" by rows or "F" by columns. */
  async load(given: Arrays, order: "C" | "F"): Promise<void> {
    const arrays = Object.entries(given).map(([name, array]) => {
      const { rows, cols, dtype } = array;
      using flat = Vector.zeros(array.size, { dtype });
      Matrix.map(flat, { rows, cols }).assign(array);
      const path = `${this.#folder}/${name}`;
      Deno.writeFileSync(
        path,
        new Uint8Array(flat.data.buffer, flat.data.byteOffset, flat.data.byteLength),
      );
      const shape = array instanceof Vector ? [array.size] : array.shape;
      return [name, { path, shape, order, dtype: dtype.replace("f", "float") }];
    });
    await this.#ask({ arrays: Object.fromEntries(arrays) });
  }

  /** Runs statements whose names later ones may use. */
  async prepare(statements: string): Promise<void> {
    await this.#ask({ statements });
  }

  /** The value of `answer`, in which `result` is the value of `statement`. */
  async answer(statement: string, answer: string): Promise<Vector> {
    const path = `${this.#folder}/answer`;
    await this.#ask({ statement, answer, path });
    return Vector.map(new Float64Array(Deno.readFileSync(path).buffer));
  }

  /** The seconds that the calls take. It returns once OpenBLAS's threads have stopped spinning. */
  async time(statement: string, calls: number): Promise<number> {
    const seconds = await this.#ask<number>({ statement, calls });
    await new Promise((resume) => setTimeout(resume, 150));
    return seconds;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#requests.close();
    await this.#process.status;
    Deno.removeSync(this.#folder, { recursive: true });
  }

  async #ask<Reply>(request: object): Promise<Reply> {
    await this.#requests.write(new TextEncoder().encode(`${JSON.stringify(request)}\n`));
    const { done, value } = await this.#replies.next();
    if (done) throw new Error("The Python peer failed");
    return JSON.parse(value);
  }
}

/** Runs `make`, and disposes what it passed to `keep` if it fails. */
export function building<Result>(
  make: (keep: <Part extends Disposable>(part: Part) => Part) => Result,
): Result {
  using parts = new DisposableStack();
  const result = make((part) => parts.use(part));
  parts.move();
  return result;
}

/** Runs `write` on a new container, and disposes it if that fails. */
export function filled<Result extends Disposable>(
  made: Result,
  write: (made: Result) => void,
): Result {
  try {
    write(made);
    return made;
  } catch (error) {
    made[Symbol.dispose]();
    throw error;
  }
}

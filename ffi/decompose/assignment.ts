/**
 * For each row, its own column, so that the scores have the greatest sum; −1 for rows beyond the
 * number of columns. The Hungarian method adds one row at a time along a shortest augmenting path.
 */
export function bestAssignment(scores: readonly (readonly number[])[], columns: number): number[] {
  const size = Math.max(scores.length, columns);
  const rowPrices = new Float64Array(size);
  const columnPrices = new Float64Array(size + 1);
  // The extra column holds the row that is being added.
  const rowIn = new Int32Array(size + 1).fill(-1);
  for (let added = 0; added < scores.length; added++) {
    const slack = new Float64Array(size).fill(Infinity);
    const cameFrom = new Int32Array(size);
    const isReached = new Uint8Array(size + 1);
    let column = size;
    for (rowIn[size] = added; rowIn[column] >= 0;) {
      const row = rowIn[column];
      isReached[column] = 1;
      let nearest = -1;
      for (let other = 0; other < size; other++) {
        if (isReached[other]) continue;
        const cost = -(scores[row][other] ?? 0) - rowPrices[row] - columnPrices[other];
        if (cost < slack[other]) [slack[other], cameFrom[other]] = [cost, column];
        if (nearest < 0 || slack[other] < slack[nearest]) nearest = other;
      }
      const step = slack[nearest];
      for (let other = 0; other <= size; other++) {
        if (!isReached[other]) slack[other] -= step;
        else {
          rowPrices[rowIn[other]] += step;
          columnPrices[other] -= step;
        }
      }
      column = nearest;
    }
    for (; column !== size; column = cameFrom[column]) rowIn[column] = rowIn[cameFrom[column]];
  }
  const owners = rowIn.subarray(0, columns);
  return scores.map((_, row) => owners.indexOf(row));
}

import { newIntegers } from "../../base/numeric/allocate.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";

/**
 * The fewest lines that hold every entry, numbered with the rows first. Gives up if they are more
 * than `limit`. By König's theorem they come from a maximum matching, which grows here along a
 * forest of alternating paths from all the unmatched rows at once.
 */
export function minimumCover(pattern: Pattern, limit: number): number[] | undefined {
  const { shape: [m, n], rowStarts, columnIndices } = pattern;
  const columnOf = newIntegers(m).fill(-1);
  const rowOf = newIntegers(n).fill(-1);
  const [root, queue, parent] = [newIntegers(m), newIntegers(m), newIntegers(n)];
  for (let size = 0, before = -1; size > before;) {
    before = size;
    root.fill(-1);
    parent.fill(-1);
    let tail = 0;
    for (let i = 0; i < m; i++) if (columnOf[i] < 0) root[queue[tail++] = i] = i;
    for (let head = 0; head < tail; head++) {
      const i = queue[head];
      // A tree whose root has been matched is spent.
      for (let e = rowStarts[i]; e < rowStarts[i + 1] && columnOf[root[i]] < 0; e++) {
        let j = columnIndices[e];
        if (parent[j] >= 0) continue;
        parent[j] = i;
        if (rowOf[j] >= 0) {
          root[queue[tail++] = rowOf[j]] = root[i];
          continue;
        }
        if (++size > limit) return undefined;
        while (j >= 0) {
          const row = rowOf[j] = parent[j];
          [columnOf[row], j] = [j, columnOf[row]];
        }
      }
    }
  }
  const cover: number[] = [];
  for (let i = 0; i < m; i++) if (root[i] < 0) cover.push(i);
  for (let j = 0; j < n; j++) if (parent[j] >= 0) cover.push(m + j);
  return cover;
}

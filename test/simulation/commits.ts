// A model of git: a graph of commits, each with a few files. Sets of commits are bit masks.
export class Commits {
  readonly all = new Map();

  /** `by` is "person" or "agent". `marks` are what the invariants remember about the commit. */
  add(parents: string[], files, by: string, marks = {}) {
    const id = `c${this.all.size}`;
    const bit = 1n << BigInt(this.all.size);
    const ancestors = parents.reduce((mask, it) => mask | this.get(it).ancestors, bit);

    this.all.set(id, { id, bit, parents, files, by, ancestors, ...marks });
    if (by === "person") this.ofPeople |= bit;
    return id;
  }

  ofPeople = 0n;

  get(id: string) {
    return this.all.get(id);
  }

  named(mask: bigint) {
    return [...this.all.values()].filter(({ bit }) => mask & bit).map(({ id }) => id);
  }

  /** A null deletes a file. */
  change(parent: string, changes, by: string, marks = {}) {
    const files = { ...this.get(parent).files, ...changes };
    for (const path of Object.keys(changes)) if (changes[path] === null) delete files[path];
    return this.add([parent], files, by, marks);
  }

  contains(commit: string, ancestor: string) {
    return (this.get(commit).ancestors & this.get(ancestor).bit) !== 0n;
  }

  /** Ids grow with time, so the newest common ancestor is no ancestor of another. */
  mergeBase(one: string, other: string) {
    const common = this.get(one).ancestors & this.get(other).ancestors;
    return common ? `c${common.toString(2).length - 1}` : undefined;
  }

  differing(from: string, to: string) {
    const [before, after] = [this.get(from).files, this.get(to).files];
    return Object.keys({ ...before, ...after }).filter((path) => before[path] !== after[path]);
  }

  /** What a pull request shows. */
  changed(base: string, head: string) {
    const forkPoint = this.mergeBase(base, head);
    if (!forkPoint) throw new Error(`${base}...${head}: no merge base`);
    return this.differing(forkPoint, head);
  }

  /** Gives the merged files. Those in `conflicts` have markers in them. */
  merge(ours: string, theirs: string) {
    const changedByUs = this.changed(theirs, ours);
    const files = { ...this.get(ours).files };
    const conflicts = [];

    for (const path of this.changed(ours, theirs)) {
      const content = this.get(theirs).files[path];
      if (changedByUs.includes(path) && files[path] !== content) {
        conflicts.push(path);
        files[path] = "<<<<<<<";
      } else if (content === undefined) delete files[path];
      else files[path] = content;
    }
    return { files, conflicts };
  }
}

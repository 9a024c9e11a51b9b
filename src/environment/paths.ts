// Paths from a repository's root, which is "".

export function join(folder: string, name: string): string {
  return folder && name ? `${folder}/${name}` : folder || name;
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Whether `path` is `folder`, or is below it. */
export function isWithin(path: string, folder: string): boolean {
  return folder === "" || path === folder || path.startsWith(`${folder}/`);
}

/** `folder` and each folder above it, nearest first. */
export function upwardsFrom(folder: string): string[] {
  return folder ? [folder, ...upwardsFrom(parentOf(folder))] : [""];
}

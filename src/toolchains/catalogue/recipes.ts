// The command runners, from the wheels that their own manuals point to.
import { wheel } from "./compiler.ts";
import { type Entry, onPath } from "./entry.ts";

export const just: Entry = {
  title: "just",
  versionCommand: "just --version",
  published: wheel("rust-just", (folder) => onPath(`${folder}/bin/just`)),
};

export const task: Entry = {
  title: "Task",
  versionCommand: "task --version",
  published: wheel("go-task-bin", (folder) => onPath(`${folder}/bin/task`)),
};

import { type Entry, HOME, inDebian, MERGE_USR_LOCAL } from "./entry.ts";

const variables = { GEM_HOME: `${HOME}/.gems`, PATH: `${HOME}/.gems/bin:$PATH` };

export const ruby: Entry = {
  title: "Ruby",
  versionCommand: "ruby --version",
  ecosystem: "rubygems",
  official: {
    usual: "3.4",
    image: (tag) => `ruby:${tag}-slim-bookworm`,
    paths: ["/usr/local"],
    steps: () => ({
      packages: ["libgmp-dev", "libreadline8", "libgdbm6"],
      script: MERGE_USR_LOCAL,
      variables,
    }),
  },
  debian: inDebian("3.1", "3.3", { packages: ["ruby", "ruby-dev", "bundler"], variables }),
};

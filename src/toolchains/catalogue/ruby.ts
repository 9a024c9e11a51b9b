import { type Entry, HOME } from "./entry.ts";

const variables = { GEM_HOME: `${HOME}/.gems`, PATH: `${HOME}/.gems/bin:$PATH` };
const steps = { packages: ["ruby", "ruby-dev", "bundler", "libyaml-dev"], variables };

export const ruby: Entry = {
  title: "Ruby",
  versionCommand: "ruby --version",
  ecosystem: "rubygems",
  official: {
    usual: "3.4",
    image: (tag) => `ruby:${tag}-slim-bookworm`,
    paths: ["/usr/local"],
    steps: () => ({
      packages: ["libyaml-dev", "libgmp-dev", "libreadline8", "libgdbm6"],
      script: "cp -a local/bin local/include local/lib /usr/local; ldconfig",
      variables,
    }),
  },
  debian: [
    { release: "bookworm", series: "3.1", steps },
    { release: "trixie", series: "3.3", steps },
  ],
};

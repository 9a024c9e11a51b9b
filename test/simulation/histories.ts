// Makes a history from a seed, plays it, and shrinks one that breaks an invariant.
import { comeToRest, MOVES } from "./moves.ts";
import { PIPELINES } from "./ports.ts";
import { ModelWorld } from "./world.ts";

const MOVES_PER_HISTORY = 40;

/** Whole numbers below `limit`, the same for each seed. It is a xorshift, for its speed. */
function dice(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return (limit: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}

const LOTS = Object.entries(MOVES).flatMap(([name, [weight]]) =>
  Array(Math.round(weight * 10)).fill(name),
);

/** Each move has a seed of its own, so that it stays the same when others are taken out. */
function historyOf(seed: number) {
  const roll = dice(seed);
  const pipeline = Object.keys(PIPELINES)[roll(Object.keys(PIPELINES).length)];
  const moves = Array.from({ length: MOVES_PER_HISTORY }, () => ({
    name: LOTS[roll(LOTS.length)],
    seed: roll(1e6),
  }));
  return { pipeline, moves };
}

/** Gives the world as it was left, and the first thing that went wrong in it. */
async function play({ pipeline, moves }) {
  const world = new ModelWorld(pipeline);

  try {
    for (const { name, seed } of moves) {
      world.story.push(name);
      world.now += 1000;
      await MOVES[name][1](world, dice(seed));
    }
    world.story.push("all goes quiet");
    await comeToRest(world);
    return { world };
  } catch (error) {
    return { world, error };
  }
}

/** Takes moves out for as long as the same kind of thing still goes wrong. */
async function shrink(history, error) {
  const kindOf = (it) => it?.message.replace(/\d+/g, "");

  let { moves } = history;
  for (let size = 8; size >= 1; size = size === 1 ? 0 : size / 2) {
    for (let at = 0; at < moves.length; ) {
      const fewer = moves.toSpliced(at, size);
      if (kindOf((await play({ ...history, moves: fewer })).error) === kindOf(error))
        [moves, at] = [fewer, 0];
      else at++;
    }
  }
  return { ...history, moves };
}

/** Plays `count` histories. Gives what they came to, and the story of the first that went wrong. */
export async function simulate(firstSeed: number, count: number) {
  const tally = {
    histories: 0,
    transitions: 0,
    turns: 0,
    rounds: 0,
    merges: 0,
    retries: 0,
    reviews: 0,
    offers: 0,
  };

  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const history = historyOf(seed);
    const { world, error } = await play(history);

    if (error) {
      const short = await play(await shrink(history, error));
      const lines = [
        `Seed ${seed}, in the pipeline "${history.pipeline}":`,
        ...short.world.story.map((it) => `  ${it}`),
      ];
      const isViolation = short.error.constructor.name.endsWith("Violation");
      return {
        tally,
        failure: [...lines, isViolation ? short.error.message : short.error.stack].join("\n"),
      };
    }

    const { run } = world;
    tally.histories++;
    tally.transitions += run.version;
    tally.turns += run.turns;
    tally.rounds += run.pullRequest?.rounds ?? 0;
    tally.merges += Number(run.pullRequest?.state === "merged");
    tally.reviews += world.store.comments.filter(({ about }) => about === "review").length;
    tally.offers += world.store.comments.filter(({ suggestions }) => suggestions).length;
    tally.retries += run.attempt - 1;
  }
  return { tally };
}

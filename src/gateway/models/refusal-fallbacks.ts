/**
 * The models that the pinned Claude Code turns to when a model's safety classifier refuses a
 * request, as it may for ordinary work on security or biology.
 */
export function refusalFallbacksOf(model: string): string[] {
  if (/^claude-sonnet-5-/.test(model)) return ["claude-sonnet-5"];
  return /^claude-(opus|fable)-5/.test(model) ? ["claude-opus-4-8", "claude-opus-5"] : [];
}

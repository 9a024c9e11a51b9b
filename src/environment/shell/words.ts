const VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?-)([^{}$]*))?\})/g;

/** One word for the shell, in quotes only where it needs them. */
export function quoteWord(word: string): string {
  return /^[\w./:=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Fills in `$NAME`, `${NAME}` and `${NAME:-default}`. A name that is not known stays as it is. */
export function fillVariables(text: string, variables: ReadonlyMap<string, string>): string {
  let growth = 0;
  return text.replace(VARIABLE, (written, bare, braced, operator, fallback) => {
    const known = variables.get(bare ?? braced);
    const value = (operator === ":-" ? known || fallback : (known ?? fallback)) ?? written;
    // A variable that is defined by itself doubles with each line.
    growth += value.length;
    return growth > 8000 ? written : value;
  });
}

export function variablesIn(text: string): string[] {
  return [...text.matchAll(/\$\{?([A-Za-z_]\w*)/g)].map(([, name = ""]) => name);
}

/** Whether the shell would still have to work something out. */
export function isLiteral(value: string): boolean {
  return !/[$`]|^~/.test(value);
}

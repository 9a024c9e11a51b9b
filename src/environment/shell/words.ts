/** One word for the shell, in quotes only where it needs them. */
export function quoteWord(word: string): string {
  return /^[\w./:=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The local time of day, to the second. */
export function clockTime(at: number | string): string {
  return new Date(at).toTimeString().slice(0, 8);
}

/** As `clockTime`, after the date if that is not today's. */
export function timeText(at: number, now: number = Date.now()): string {
  const day = new Date(at).toDateString();
  const isToday = day === new Date(now).toDateString();
  return isToday ? clockTime(at) : `${day.slice("Mon ".length)} ${clockTime(at)}`;
}

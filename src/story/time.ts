/** The local time to the second, after the date if that is not today's. */
export function timeText(at: number, now: number = Date.now()): string {
  const date = new Date(at);
  const time = date.toTimeString().slice(0, 8);
  const day = date.toDateString();
  return day === new Date(now).toDateString() ? time : `${day.slice("Mon ".length)} ${time}`;
}

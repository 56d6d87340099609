/** The database has passed over a write without an error. */
export class WriteIgnored extends Error {}

/** The words for a write that the database accepted, and that has not had its effect. */
export function notTaken(problem: string): string {
  return `${problem}. A trigger, a rule or row security has dropped or diverted the write`;
}

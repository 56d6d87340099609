/** Follows a count of conflicts. */
export const HOW_TO_SETTLE = "seed restore takes the fixture's side, and seed pull --force the database's.";

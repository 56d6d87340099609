/**
 * The result of `RegExp.exec` for a pattern whose groups are known. TypeScript itself cannot tell which groups take
 * part in every match, so a cast to this type says it once, beside the pattern.
 */
export type Match<Groups extends (string | undefined)[]> = RegExpExecArray & [whole: string, ...Groups];

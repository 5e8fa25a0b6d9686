/** A property throws this if only the database will know its value. The rule that read it has no result, and passes. */
export const UNKNOWN_VALUE = new Error('This value is given as SQL, so only the database will know it.');

export function passIfUnknown(error: unknown): true {
  if (error !== UNKNOWN_VALUE) throw error;
  return true;
}

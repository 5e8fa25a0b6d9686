/** Takes the reason as text, never as a `cause`: a driver's error object can hold the connection string. */
export function startError(message: string, reason?: unknown): Error {
  return new Error(`startPostgres: ${message}${reason === undefined ? '' : `\nReason: ${messageOf(reason)}`}`);
}

/** Avoids `instanceof`, which is false for Node's own errors inside a jest test. */
export function messageOf(reason: unknown): string {
  const { message, code } = Object(reason) as { message?: string; code?: string };
  return (message || code || String(reason)).trim();
}

import { randomBytes, scrypt } from 'node:crypto';

const COST = { N: 16384, r: 8, p: 1 };

/** Gives `scrypt$N$r$p$salt$key`. The cost is stored, so that it can be raised and old hashes still be checked. */
export function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  return new Promise((resolve, reject) => {
    scrypt(password, salt, 32, COST, (error, key) => {
      if (error) reject(error);
      else resolve(['scrypt', COST.N, COST.r, COST.p, salt.toString('base64'), key.toString('base64')].join('$'));
    });
  });
}

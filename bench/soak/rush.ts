import { setTimeout } from 'node:timers/promises';
import type { EntityManager } from 'typeorm';
import { Member, TEAMS } from './members';

/**
 * Random writes seldom break a rule across rows only in combination, so they would pass with no locks at all. A rush
 * makes them meet: the writers of all processes wait for the same tick of the clock, which says what they all try.
 */

const TICK_MS = 100;
/** A write that has passed stays unseen for this long. */
const LINGER_MS = 30;

export async function rush(manager: EntityManager, token: string, below: (limit: number) => number): Promise<boolean> {
  const tick = Math.floor(Date.now() / TICK_MS) + 1;
  await setTimeout(tick * TICK_MS - Date.now());
  return manager.transaction(async (inner) => {
    const members = inner.getRepository(Member);
    const own = { basis: null, token };
    const change = async (where: object, patch: object): Promise<boolean> =>
      Boolean((await members.update(where, { ...patch, ...own })).affected);
    const join = async (team: number, start: number): Promise<boolean> => {
      const id = 100 + below(2 ** 30);
      return Boolean(
        await members.insert({ id, team, admin: false, status: 'invited', start, finish: start + 1, ...own }),
      );
    };
    const shuffled = async (where: object): Promise<number[]> => {
      const ids = (await members.find({ where, order: { id: 'ASC' }, take: 2 })).map(({ id }) => id);
      return below(2) ? ids : ids.reverse();
    };
    // Each race follows a step that prepares it: an empty team, two admins, no bosses.
    const steps: ((team: number) => Promise<boolean>)[] = [
      async (team) => (await members.delete({ team, admin: false })) && false,
      (team) => join(team, 20),
      (team) => join(team, 21 + below(1000)),
      (team) => join(team, 21 + below(1000)),
      async (team) => {
        const two = await shuffled({ team });
        return change({ team }, { admin: () => `id = ANY('{${two.join()}}')` });
      },
      async (team) => change({ id: (await shuffled({ team, admin: true }))[0] ?? -1 }, { admin: false }),
      (team) => change({ team }, { bossId: null }),
      async (team) => {
        const [id, bossId] = await shuffled({ team });
        return bossId !== undefined && change({ id }, { bossId });
      },
    ];
    return setTimeout(LINGER_MS, await steps[tick % steps.length](Math.floor(tick / steps.length) % TEAMS));
  });
}

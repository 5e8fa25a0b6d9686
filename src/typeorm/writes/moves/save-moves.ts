import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import type { Level } from '../../../database/connection';
import type { Draft } from '../../drafts/draft';
import type { Write } from '../write';
import { settleMoves } from './validate-moves';
import { watchDrafts } from './watch';

/** Holds a `save` to the rules across rows, which run once, after its last chunk. */
export class SaveMoves {
  private readonly write: Write;
  private savepoint: Level | undefined;
  private chunk: { readonly drafts: readonly Draft[]; readonly savedRows: readonly SavedRow[] } | undefined;

  constructor(write: Write) {
    this.write = write;
  }

  /** @param savedRows one for each draft */
  async beginChunk(drafts: readonly Draft[], savedRows: readonly SavedRow[]): Promise<void> {
    const { write } = this;
    await watchDrafts(write, drafts);
    if (!write.moves) return;
    this.chunk = { drafts, savedRows };
    this.savepoint = await write.beginUndoable();
  }

  async finishChunk(isLast: boolean): Promise<void> {
    const { write, chunk, savepoint } = this;
    if (!write.moves || !chunk) return;
    const { inserted } = write.moves;
    chunk.savedRows.forEach(({ insertedValueSet }, at) => {
      const noted = inserted.get(insertedValueSet);
      if (noted) noted.draft = chunk.drafts[at];
    });
    inserted.clear();
    if (isLast) await write.unlessReported(chunk.drafts[0]?.metadata, settleMoves(write));
    this.savepoint = undefined;
    await savepoint?.commit();
  }

  /** Gives the error to throw. */
  undo(error: unknown): Promise<unknown> {
    return this.write.undo(this.savepoint, error);
  }
}

import { Body, Controller, Patch } from '@nestjs/common';
import * as mappedTypes from '@nestjs/mapped-types';
import { NotBlank } from 'typeorm-constraints';
import { ConstraintsPipe, PartialType, ValidationModule } from 'typeorm-constraints/nestjs';
import { useNest } from './support';

for (const name of ['class-validator', 'class-transformer']) {
  jest.doMock(name, () => {
    throw new Error(`Cannot find module '${name}'`);
  });
}

const nest = useNest();

class Note {
  @NotBlank() text: string;
}

function serve(as) {
  @Controller()
  class Notes {
    @Patch() update(@Body(new ConstraintsPipe({ as })) _patch) {}
  }
  return nest.start({ imports: [ValidationModule.forRoot()], controllers: [Notes] });
}

test(`Nest's helpers carry nothing, which the start says with the fix`, async () => {
  class UpdateNote extends mappedTypes.PartialType(Note) {}
  await expect(serve(UpdateNote)).rejects.toMatchObject({
    code: 'LOST_RULES',
    message: expect.stringMatching(/^Notes.update: UpdateNote .* from 'typeorm-constraints\/nestjs'/),
  });
});

test('ours carry the rules', async () => {
  await serve(PartialType(Note));
  expect(await nest.errors('PATCH /', { text: '' })).toEqual(['#/text NotBlank']);
});

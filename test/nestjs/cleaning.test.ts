import { Body, Controller, Post, Query } from '@nestjs/common';
import { Clean, Email, LowerCase, NotEmpty, Trim, Valid } from 'typeorm-constraints';
import { ConstraintsPipe, PartialType, PickType, ValidationModule } from 'typeorm-constraints/nestjs';
import { Typed, useNest } from './support';

const nest = useNest();

class Tag {
  @Trim() @NotEmpty() name: string;
}

class Signup {
  @Typed(String) @Trim() @LowerCase() @Email() email: string;
  @Clean((text) => `${text.trim()}!`) motto?: string;
  @Valid({ type: () => [Tag] }) tags?: Tag[];
}

class Patch extends PartialType(PickType(Signup, ['email'])) {}

@Controller()
class Signups {
  @Post() create(@Body(new ConstraintsPipe({ as: Signup })) body) {
    return body;
  }
  @Post('many') many(@Body(new ConstraintsPipe({ as: [Tag] })) body) {
    return body;
  }
  @Post('patch') patch(@Body(new ConstraintsPipe({ as: Patch })) body) {
    return body;
  }
  @Post('find') find(@Query('q', new ConstraintsPipe({ as: String, constraints: [Trim(), LowerCase()] })) q) {
    return { q };
  }
}

beforeEach(() => nest.start({ imports: [ValidationModule.forRoot()], controllers: [Signups] }));

test.each([
  [
    'POST /',
    { email: ' A@B.CO ', motto: ' go', tags: [{ name: ' a ' }] },
    { email: 'a@b.co', motto: 'go!', tags: [{ name: 'a' }] },
  ],
  ['POST /many', [{ name: ' a ' }], [{ name: 'a' }]],
  ['POST /patch', { email: ' A@B.CO', motto: 'no' }, { email: 'a@b.co' }],
  ['POST /find?q=%20Ada', undefined, { q: 'ada' }],
])('the handler of %s gets clean values', async (route, body, clean) => {
  expect((await nest.send(route, body)).body).toEqual(clean);
});

test('a value of the wrong type is refused, and a clean one is validated', async () => {
  expect((await nest.errors('POST /', { email: 7, motto: 7, tags: [{ name: ' ' }] })).sort()).toEqual([
    expect.stringMatching(/^#\/email /),
    '#/motto Clean',
    '#/tags/0/name NotEmpty',
  ]);
});

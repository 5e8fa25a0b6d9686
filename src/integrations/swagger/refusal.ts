import type { ConstraintViolationFilterOptions } from '../nestjs/filter-options';
import { refTo } from './document';
import type { SchemaObject } from './document';
import type { Schemas } from './schemas';

const description = 'The data is not valid.';

const problemDetails = (status: number): SchemaObject => ({
  type: 'object',
  properties: {
    type: { type: 'string', example: 'about:blank' },
    title: { type: 'string', example: 'Unprocessable Content' },
    status: { type: 'integer', example: status },
    detail: { type: 'string', example: description },
    errors: {
      type: 'array',
      items: {
        type: 'object',
        properties: {
          pointer: { type: 'string', description: 'A JSON pointer to the value.', example: '#/name' },
          detail: { type: 'string', example: 'must not be blank' },
          code: { type: 'string', example: 'NotBlank' },
        },
        required: ['pointer', 'detail', 'code'],
      },
    },
    truncated: { type: 'boolean', description: 'There were more violations than are listed.' },
  },
  required: ['type', 'title', 'status', 'detail', 'errors'],
});

/** Describes the answer to bad data. Only the application knows the shape that its own `format` gives. */
export function refusalFor(schemas: Schemas, { status = 422, format }: ConstraintViolationFilterOptions): object {
  if (format) return { description, content: { 'application/json': {} } };
  const schema = refTo(schemas.add('ProblemDetails', () => problemDetails(status)));
  return { description, content: { 'application/problem+json': { schema } } };
}

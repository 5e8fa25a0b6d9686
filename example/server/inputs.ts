import { ApiProperty } from '@nestjs/swagger';
import {
  Exists,
  Integer,
  IsUnique,
  NotBlank,
  NotNull,
  OneOf,
  Range,
  Size,
  Valid,
  composeConstraints,
} from 'typeorm-constraints';
import type { ConstraintContext } from 'typeorm-constraints';
import { ConstraintsPipe, Input } from 'typeorm-constraints/nestjs';
import { Project, User } from '../entities';
import { TICKET_STATUSES } from '../entities/ticket';
import type { TicketStatus } from '../entities/ticket';

// These classes say what a client may send. The entities keep their own rules, which every write runs.
// tsx emits no decorator metadata, so `as` and `@Input` name the types.

const Id = composeConstraints({
  code: 'Id',
  of: [Integer(), Range({ min: 1, max: 2 ** 31 - 1 })],
  single: true,
  message: 'must be an id',
});

export const id = new ConstraintsPipe({ as: Number, constraints: [Id()] });

/** Swagger UI fills its forms with these, so that each request works as it stands. */
const Example = (example: string | number, required = true): PropertyDecorator =>
  ApiProperty({ type: typeof example === 'string' ? String : Number, example, required });

const companyOfRoute = ({ context }: ConstraintContext): Record<string, unknown> => ({
  companyId: (context.params as { companyId: string }).companyId,
});

export class CompanyInput {
  @Example('Acme') @Input(String) name!: string;
}

export class UserInput {
  @Example('Ada') @Input(String) name!: string;
  @Example('ada@example.com') @Input(String) @IsUnique({ entity: () => User, ignoreCase: true }) email!: string;
  @Example('correct horse') @Input(String) password!: string;
  @Example('correct horse') @Input(String) passwordConfirmation!: string;
}

export class GatewayInput {
  @Example('192.0.2.1') @Input(String) address!: string;
}

export class TicketInput {
  @Example('Write the manual') @Input(String) @NotBlank() title!: string;
  @OneOf(TICKET_STATUSES) status: TicketStatus = 'open';
  @Example(1, false) @Input(Number) @Exists(() => User, { where: companyOfRoute }) assigneeId?: number | null;
  @Example(8, false) @Input(Number) estimatedHours?: number;
  @Example(5, false) @Input(Number) remainingHours?: number;
}

export class NewTicket extends TicketInput {
  @Example(1) @Input(Number) @NotNull() @Exists(() => Project, { where: companyOfRoute }) projectId!: number;
}

export class ProjectInput {
  @Example('Launch') @Input(String) @NotBlank() name!: string;
  @Example(1) @Input(Number) @NotNull() ownerId!: number;
  @Size({ max: 100 }) @Valid({ type: () => [TicketInput] }) tickets?: TicketInput[];
}

export class TicketSearch {
  @OneOf(TICKET_STATUSES) status?: TicketStatus;
  @Input(Boolean) assigned?: boolean;
  @Integer() @Range({ min: 1, max: 100 }) limit = 20;
}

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

const companyOfRoute = ({ context }: ConstraintContext): Record<string, unknown> => ({
  companyId: (context.params as { companyId: string }).companyId,
});

export class CompanyInput {
  @Input(String) name!: string;
}

export class UserInput {
  @Input(String) name!: string;
  @Input(String) @IsUnique({ entity: () => User, ignoreCase: true }) email!: string;
  @Input(String) password!: string;
  @Input(String) passwordConfirmation!: string;
}

export class GatewayInput {
  @Input(String) address!: string;
}

export class TicketInput {
  @Input(String) @NotBlank() title!: string;
  @OneOf(TICKET_STATUSES) status: TicketStatus = 'open';
  @Input(Number) @Exists(() => User, { where: companyOfRoute }) assigneeId?: number | null;
  @Input(Number) estimatedHours?: number;
  @Input(Number) remainingHours?: number;
}

export class NewTicket extends TicketInput {
  @Input(Number) @NotNull() @Exists(() => Project, { where: companyOfRoute }) projectId!: number;
}

export class ProjectInput {
  @Input(String) @NotBlank() name!: string;
  @Input(Number) @NotNull() ownerId!: number;
  @Size({ max: 100 }) @Valid({ type: () => [TicketInput] }) tickets?: TicketInput[];
}

export class TicketSearch {
  @OneOf(TICKET_STATUSES) status?: TicketStatus;
  @Input(Boolean) assigned?: boolean;
  @Integer() @Range({ min: 1, max: 100 }) limit = 20;
}

import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  Inject,
  NotFoundException,
  Param,
  Patch,
  Post,
  Query,
} from '@nestjs/common';
import { EntityManager, IsNull, Not } from 'typeorm';
import { ConstraintsPipe } from 'typeorm-constraints/nestjs';
import { Ticket } from '../entities';
import { NewTicket, TicketInput, TicketSearch, id } from './inputs';

@Controller('companies/:companyId/tickets')
export class TicketsController {
  constructor(@Inject(EntityManager) private readonly db: EntityManager) {}

  @Get()
  search(
    @Param('companyId', id) companyId: number,
    @Query(new ConstraintsPipe({ as: TicketSearch })) { status, assigned, limit }: TicketSearch,
  ): Promise<Ticket[]> {
    const where = {
      companyId,
      ...(status && { status }),
      ...(assigned !== undefined && { assigneeId: assigned ? Not(IsNull()) : IsNull() }),
    };
    return this.db.find(Ticket, { where, order: { id: 'ASC' }, take: limit });
  }

  @Post()
  create(
    @Param('companyId', id) companyId: number,
    @Body(new ConstraintsPipe({ as: NewTicket })) input: NewTicket,
  ): Promise<Ticket> {
    return this.db.save(Object.assign(new Ticket(), input, { companyId }));
  }

  @Patch(':ticketId')
  async update(
    @Param('companyId', id) companyId: number,
    @Param('ticketId', id) ticketId: number,
    @Body(new ConstraintsPipe({ as: TicketInput, partial: true })) patch: Partial<TicketInput>,
  ): Promise<Ticket> {
    return this.db.save(Object.assign(await this.find(companyId, ticketId), patch));
  }

  @Delete(':ticketId')
  @HttpCode(204)
  async remove(@Param('companyId', id) companyId: number, @Param('ticketId', id) ticketId: number): Promise<void> {
    await this.db.remove(await this.find(companyId, ticketId));
  }

  private async find(companyId: number, ticketId: number): Promise<Ticket> {
    const ticket = await this.db.findOneBy(Ticket, { companyId, id: ticketId });
    if (!ticket) throw new NotFoundException();
    return ticket;
  }
}

import { Body, Controller, Inject, Param, Post } from '@nestjs/common';
import { EntityManager } from 'typeorm';
import { ConstraintsPipe } from 'typeorm-constraints/nestjs';
import { Company, Gateway, Project, Ticket, User } from '../entities';
import { CompanyInput, GatewayInput, ProjectInput, UserInput, id } from './inputs';

@Controller('companies')
export class CompaniesController {
  constructor(@Inject(EntityManager) private readonly db: EntityManager) {}

  @Post()
  create(@Body(new ConstraintsPipe({ as: CompanyInput })) input: CompanyInput): Promise<Company> {
    return this.db.save(Object.assign(new Company(), input));
  }

  @Post(':companyId/users')
  addUser(
    @Param('companyId', id) companyId: number,
    @Body(new ConstraintsPipe({ as: UserInput })) input: UserInput,
  ): Promise<User> {
    return this.db.save(Object.assign(new User(), input, { companyId }));
  }

  @Post(':companyId/projects')
  addProject(
    @Param('companyId', id) companyId: number,
    @Body(new ConstraintsPipe({ as: ProjectInput })) input: ProjectInput,
  ): Promise<Project> {
    const tickets = input.tickets?.map((ticket) => Object.assign(new Ticket(), ticket, { companyId }));
    return this.db.save(Object.assign(new Project(), input, { companyId, tickets }));
  }

  @Post(':companyId/gateways')
  addGateways(
    @Param('companyId', id) companyId: number,
    @Body(new ConstraintsPipe({ as: [GatewayInput] })) inputs: GatewayInput[],
  ): Promise<Gateway[]> {
    return this.db.save(inputs.map((input) => Object.assign(new Gateway(), input, { companyId })));
  }
}

import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { describeRules } from 'typeorm-constraints/swagger';
import { CompanyInput, GatewayInput, NewTicket, ProjectInput, TicketInput, UserInput } from './inputs';

const DESCRIPTION =
  'Open a route and press Execute. Create a company first, then a user, a project and a ticket. ' +
  'Send the same user twice, or a blank name, to see a refusal.';

/** Serves Swagger UI at `/`, and the document at `/openapi.json`. */
export function showSwagger(app: INestApplication): void {
  const about = new DocumentBuilder().setTitle('Tracker').setDescription(DESCRIPTION).build();
  // Without decorator metadata, Swagger finds the examples only in the classes that are listed here.
  const extraModels = [CompanyInput, UserInput, GatewayInput, ProjectInput, TicketInput, NewTicket];
  const document = describeRules(SwaggerModule.createDocument(app, about, { extraModels }));
  SwaggerModule.setup('/', app, document, {
    customSiteTitle: 'Tracker',
    jsonDocumentUrl: '/openapi.json',
    yamlDocumentUrl: '/openapi.yaml',
    // The default validator is a service on the internet.
    swaggerOptions: { validatorUrl: null, tryItOutEnabled: true },
  });
}

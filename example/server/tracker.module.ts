import { Module } from '@nestjs/common';
import type { DynamicModule } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import * as messages from 'typeorm-constraints/locales';
import { ValidationModule } from 'typeorm-constraints/nestjs';
import { trackerOptions } from '../data-source-options';
import { CompaniesController } from './companies.controller';
import { TicketsController } from './tickets.controller';

@Module({
  imports: [ValidationModule.forRoot({ messages, applyToSchema: true })],
  controllers: [CompaniesController, TicketsController],
})
export class TrackerModule {
  static on(url: string): DynamicModule {
    const database = TypeOrmModule.forRoot({ ...trackerOptions(url), migrationsRun: true, toRetry: () => false });
    return { module: TrackerModule, imports: [database] };
  }
}

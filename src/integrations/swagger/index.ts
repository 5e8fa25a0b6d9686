// This comes first, because a peer that is too old may crash the modules below as they load.
import '../nestjs/check-peers';

export { describeRules } from './describe-rules';

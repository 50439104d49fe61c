//! Sending interactions.

use standfast_hla::{
    Callback, ConnectionId, Envelope, Exception, InteractionClassHandle, ParameterHandle, Values,
};

use crate::{
    Out,
    federation::Federation,
    message::{Message, Parts, select},
};

impl Federation {
    /// Each subscriber receives it at the nearest class that it subscribes to.
    pub fn send_interaction(
        &mut self,
        from: ConnectionId,
        sent: InteractionClassHandle,
        values: Values<ParameterHandle>,
        envelope: Envelope,
        out: &mut Out,
    ) -> Result<(), Exception> {
        let model = &*self.model;
        self.members.get(from)?.declarations.check_send(model, sent, &values)?;
        let mut whole =
            Message::new(Callback::ReceiveInteraction { class: sent, values, envelope });
        let mut promoted = Parts::new();
        for member in self.members.iter_mut().filter(|member| member.id != from) {
            let subscribed = |class: &_| member.declarations.subscribes_to(*class);
            let Some(class) = model.interaction_lineage(sent).find(subscribed) else { continue };
            let message = match whole.callback() {
                Callback::ReceiveInteraction { values, envelope, .. } if class != sent => promoted
                    .get_or_make(class, || Callback::ReceiveInteraction {
                        class,
                        values: select(values, |parameter| model.has_parameter(class, parameter)),
                        envelope: envelope.clone(),
                    }),
                _ => &mut whole,
            };
            message.send(member, self.horizon, out);
        }
        Ok(())
    }
}
